"""The job script, and sweeps on a real Slurm of one node, in a network namespace that has only loopback."""

import ctypes
import os
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

import varexp
from tests.runs import harness
from tests.runs.harness import SCRIPTED, finish, wait_until
from varexp.errors import InputError


def script(**fields):
    return varexp.build("launcher", "slurm", **fields).job_script()


def test_the_job_script():
    fields = {"cores": 4, "memory": "8GiB", "queue": "long", "account": 1234, "directives": ["--requeue"]}
    lines = script(prologue=["module load python"], **fields).splitlines()
    for directive in ("--cpus-per-task=4", "--mem=8G", "-t 04:00:00", "-p long", "-A 1234", "--requeue"):
        assert f"#SBATCH {directive}" in lines
    assert lines.index("module load python") < lines.index("export OMP_NUM_THREADS=4")
    assert shlex.split(lines[-1])[:3] == [sys.executable, "-m", "distributed.cli.dask_worker"]
    assert "--nthreads 1 --memory-limit 0 " in lines[-1]
    subprocess.run(["bash", "-n"], input="\n".join(lines), text=True, check=True)


@pytest.mark.parametrize(
    ("given", "asked"),
    [
        ("64G", "64G"),
        ("64GB", "64G"),
        ("64 gib", "64G"),
        (4000, "4000"),
        ("500MB", "500M"),
        ("1.5G", "1536M"),
        (0, "0"),
    ],
)
def test_memory_means_what_it_means_to_slurm(given, asked):
    assert f"#SBATCH --mem={asked}\n" in script(memory=given)


@pytest.mark.parametrize("directive", ["--mem-per-cpu=2G", "--mem-per-gpu 2G", "--mem=2G"])
def test_a_directive_may_give_the_memory(directive):
    assert script(directives=[directive]).count("#SBATCH --mem") == 1
    with pytest.raises(InputError, match="not in both"):
        script(directives=[directive], memory="8G")


@pytest.mark.parametrize(
    ("python", "words"),
    [("/my env/bin/python", ["/my env/bin/python"]), ("/usr/bin/env python3", ["/usr/bin/env", "python3"])],
)
def test_the_path_to_python_is_quoted_and_a_command_is_not(python, words):
    assert shlex.split(script(python=python).splitlines()[-1])[: len(words)] == words


@pytest.mark.parametrize(
    "fields",
    [{"memory": "much"}, {"memory": -1}, {"walltime": "4h"}, {"queue": "a\nb"}, {"directives": ["exclusive"]}],
)
def test_what_slurm_would_misread_is_refused(fields):
    with pytest.raises(InputError):
        script(**fields)


def test_without_sbatch(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="sbatch"):
        varexp.build("launcher", "slurm").start()


CONFIGURATION = """
    ClusterName=test
    SlurmctldHost=localhost(127.0.0.1)
    CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
    SlurmUser=root
    AuthInfo=socket={folder}/munge.socket
    ProctrackType=proctrack/linuxproc
    SelectType=select/cons_tres
    SlurmdParameters=config_overrides
    SchedulerParameters=sched_interval=1,batch_sched_delay=0
    MailProg=/bin/true
    StateSaveLocation={folder}
    SlurmdSpoolDir={folder}/spool
    SlurmctldPidFile={folder}/slurmctld.pid
    SlurmdPidFile={folder}/slurmd.pid
    NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
    PartitionName=main Nodes=localhost Default=YES State=UP
"""


class Cluster:
    def __init__(self, folder, namespaces_of):
        self._holder, self.environment = namespaces_of, {"SLURM_CONF": str(folder / "slurm.conf")}

    def enter(self):
        """Runs in a child, before its program starts."""
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        for kind in ("net", "uts"):
            with open(f"/proc/{self._holder}/ns/{kind}") as namespace:
                assert ctypes.CDLL(None).setns(namespace.fileno(), 0) == 0

    def start(self, *words, **options):
        return subprocess.Popen(words, preexec_fn=self.enter, env=os.environ | self.environment, text=True, **options)

    def call(self, *words):
        return self.start(*words, stdout=subprocess.PIPE).communicate(timeout=60)[0]

    def jobs(self, state="all"):
        return self.call("squeue", "--noheader", "--format=%i", f"--states={state}").split()

    def sweep(self, folder, *words):
        slurm = "launcher=slurm", "launcher.host=127.0.0.1", "--jobs", 1
        arguments = "run", *SCRIPTED, f"solver.folder='{folder}'", *slurm, *words, "--no-mlflow", "--out", folder
        return harness.start(*arguments, env=self.environment, cwd=folder, preexec_fn=self.enter)


@pytest.fixture(scope="module")
def daemons(tmp_path_factory):
    pytest.importorskip("distributed")
    programs = ("munged", "slurmctld", "slurmd", "sbatch", "unshare", "ip")
    if not all(map(shutil.which, programs)) or os.geteuid() or subprocess.run(["unshare", "-nu", "true"]).returncode:
        pytest.skip(f"needs root, network namespaces and the programs {', '.join(programs)}")
    folder = tmp_path_factory.mktemp("slurm")
    harness.write(folder / "slurm.conf", CONFIGURATION.format(folder=folder))
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    # Slurm's look-up of addresses fails unless there is one besides 127.0.0.1.
    setup = "ip link set lo up && ip address add 127.0.0.2/8 dev lo && hostname localhost && echo && exec cat"
    with ExitStack() as stack:

        def keep(process):
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process

        holder = keep(subprocess.Popen(["unshare", "-nu", "sh", "-c", setup], stdin=-1, stdout=-1))
        assert holder.stdout.readline()
        cluster, log = Cluster(folder, holder.pid), stack.enter_context((folder / "log").open("w"))
        files = [
            f"--{name}={folder}/munge.{name.partition('-')[0]}"
            for name in ("socket", "key-file", "pid-file", "seed-file")
        ]
        keep(cluster.start("munged", "--foreground", "--force", *files, stderr=log))
        wait_until((folder / "munge.socket").exists, seconds=30)
        for daemon in ("slurmctld", "slurmd"):
            keep(cluster.start(daemon, "-D", stdout=log, stderr=log))
        wait_until(lambda: "idle" in cluster.call("sinfo", "--noheader", "--format=%T"), seconds=60)
        yield cluster


@pytest.fixture
def slurm(daemons):
    yield daemons
    left = daemons.jobs("pending,running")
    daemons.call("scancel", "--name=varexp")
    wait_until(lambda: not daemons.jobs("pending,running,completing"))
    assert not left


@pytest.mark.slow
def test_a_sweep_survives_jobs_that_are_cancelled_before_and_after_their_workers_connect(slurm, tmp_path):
    gate = f"launcher.prologue=['until test -e {tmp_path}/open; do sleep 0.2; done']"
    # A worker needs more memory than this, which Dask would answer by pausing it for ever.
    sweep = slurm.sweep(tmp_path, "solver.act=wait", "seed=0,1", gate, "launcher.memory=100", "launcher.walltime=30")
    wait_until(lambda: slurm.jobs("running"), sweep)
    (first,) = slurm.jobs("running")
    assert "mem=100M" in (shown := slurm.call("scontrol", "show", "job", first)) and "TimeLimit=00:30:00" in shown
    slurm.call("scancel", first)
    wait_until(lambda: set(slurm.jobs("running")) - {first}, sweep)
    (tmp_path / "open").touch()
    wait_until((tmp_path / "diary").exists, sweep)

    worker = psutil.Process(int((tmp_path / "diary").read_text().split()[0]))
    listening = [
        line.split()[3] for line in slurm.call("ss", "--listening", "--tcp", "--numeric", "--no-header").splitlines()
    ]
    assert len(listening) >= 4 and all(address.startswith("127.0.0.1:") for address in listening), listening
    slurm.call("scancel", *slurm.jobs("running"))
    wait_until(lambda: not worker.is_running(), sweep)
    (tmp_path / "cured").touch()
    told = finish(sweep)
    assert "2 computed" in told and f"job {first} ended as CANCELLED before its worker had connected" in told


@pytest.mark.slow
def test_jobs_that_fail_at_once_end_the_sweep_with_their_output(slurm, tmp_path):
    fields = "launcher.prologue=['echo No such module >&2; exit 1']", "launcher.directives=['--mem-per-cpu=1G']"
    told = finish(slurm.sweep(tmp_path, *fields), status=2)
    assert "3 jobs in a row ended" in told and "FAILED" in told and "No such module" in told


@pytest.mark.slow
def test_a_job_that_sbatch_refuses_ends_the_sweep(slurm, tmp_path):
    assert "invalid partition" in finish(slurm.sweep(tmp_path, "launcher.queue=other"), status=2).lower()


@pytest.mark.slow
def test_a_run_that_outlasts_the_wall_time_names_it(slurm, tmp_path):
    """Slurm's shortest limit is a minute, which it checks twice a minute. Here its end is brought forward."""
    sweep, diary = slurm.sweep(tmp_path, "solver.act=spin"), tmp_path / "diary"
    for attempt in (1, 2):
        wait_until(lambda count=attempt: diary.exists() and len(diary.read_text().splitlines()) == count, sweep)
        slurm.call("scontrol", "update", f"JobId={slurm.jobs('running')[0]}", "EndTime=now+1")
    assert "It reached its wall time: raise launcher.walltime" in finish(sweep, status=1)
