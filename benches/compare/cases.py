"""The cases, and the quantities over which the least effective sample size is taken."""

MONITORED = {
    "coal": ["switch", "early", "late"],
    "changepoint_2k": ["switch", "early", "late"],
    "pumps": ["alpha", "beta"],
    "rats": ["alpha_c", "beta_c", "sigma", "sigma_alpha", "sigma_beta"],
    "seeds": ["alpha0", "alpha1", "alpha2", "alpha12", "sigma"],
    "eight_schools": ["mu", "tau"],
    "diamonds": ["intercept", "b", "sigma"],
    "gauss_mix": ["mu", "sigma", "theta"],
    "logistic_10k": ["alpha", "beta"],
    "radon": ["mu_a", "beta", "sigma_a", "sigma_y"],
    "hmm_2k": ["mu", "tau", "stay"],
    "local_level_1k": ["sigma_state", "sigma_obs"],
    "spike_slab": ["n_included", "sigma"],
}

HANDWRITTEN = {"coal", "changepoint_2k", "pumps", "rats", "hmm_2k", "local_level_1k"}

# The evidence on each network of the bnlearn repository.
EVIDENCE = {
    "alarm": {
        "HISTORY": "FALSE",
        "PCWP": "NORMAL",
        "HREKG": "NORMAL",
        "HRSAT": "NORMAL",
        "EXPCO2": "LOW",
        "MINVOL": "ZERO",
        "PAP": "NORMAL",
        "PRESS": "HIGH",
    },
    "pigs": {
        "p48148092": "0",
        "p392120790": "0",
        "p197240391": "2",
        "p88127791": "2",
        "p82349391": "0",
        "p48110591": "2",
        "p82292291": "2",
        "p441290691": "1",
        "p627396491": "0",
        "p543068491": "0",
    },
}
