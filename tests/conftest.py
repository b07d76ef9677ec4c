import matplotlib
from hypothesis import HealthCheck, Phase, settings

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
