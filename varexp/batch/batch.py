from varexp.batch.jobs import restore_path

__all__ = ["restore_path"]
