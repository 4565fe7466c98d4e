from varexp.imaging.estimation.profile import Grain

__all__ = ["Grain"]
