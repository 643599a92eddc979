"""Learn a Laplacian from smooth signals, and denoise new ones with a PyGSP filter on it."""

import numpy as np
import pygsp

import mtp2

rng = np.random.default_rng(0)
sensors = pygsp.graphs.Sensor(60, seed=0)  # the true graph, which the learner never sees
covariance = np.linalg.pinv(sensors.L.toarray(), hermitian=True)
history = rng.multivariate_normal(np.zeros(60), covariance, 1000)

graph = mtp2.learn(history, model="laplacian", n_clusters=1)
learned = graph.to_pygsp()
learned.compute_fourier_basis()

# The Laplacian is that of the standardised variables, so the filter works in those units.
clean = rng.multivariate_normal(np.zeros(60), covariance, 200).T / graph.std[:, None]
noise_variance = 0.5
noisy = clean + rng.normal(0, np.sqrt(noise_variance), clean.shape)

# Under the learned model this low-pass filter gives the posterior mean.
wiener = pygsp.filters.Filter(learned, lambda frequency: 1 / (1 + noise_variance * frequency))
denoised = wiener.filter(noisy, method="exact")

print(f"{learned.n_edges} edges learned, where the true graph has {sensors.n_edges}")
for name, signals in (("noisy", noisy), ("filtered", denoised)):
    print(f"mean squared error, {name}: {np.mean((signals - clean) ** 2):.3f}")
