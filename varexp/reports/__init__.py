"""Stored runs → tables, figures, verdicts and the HTML report. Start at `publish.py`, then read `section.py`.

Each line imports only from those below it:

    publish, check            Write all files of a report; find the mistakes of an experiment before it runs.
    page, readme, findings    What covers all experiments: report.html, README.md, and the CSV files of verdicts.
    section, defaults         All that one experiment yields, and the outputs of a sweep that names none.
    papers/                   Our numbers beside published ones, and a paper's claims.
    tables/, figures/         One output, in each format.
    ranking, statistics       Which result is best; means and spreads over groups of runs.
    labels, selection         Headings and number formats; the runs, filtered and grouped.
    schema, formula, escaping What an experiment file may say; users' text in LaTeX, Markdown and CSV.
"""
