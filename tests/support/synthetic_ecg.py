"""An ECG whose beats are known exactly, at any rate."""

import numpy as np

#: Height, seconds after R, and standard deviation in seconds, of the P, Q, R, S and T waves.
WAVES = (0.12, -0.16, 0.022), (-0.1, -0.028, 0.008), (1, 0, 0.011), (-0.2, 0.03, 0.009), (0.3, 0.26, 0.045)


def synthetic_ecg(beats, seconds, fs=360, height=300, stretch=1, waves=WAVES):
    """Integer codes with a beat at each time in `beats`. `height` and `stretch` may be given per beat."""
    time = np.arange(round(seconds * fs)) / fs
    signal = 40 * np.sin(1.5 * time) + np.random.default_rng(0).normal(0, 1, len(time))
    for beat, scale, wider in np.broadcast(beats, height, stretch):
        for size, delay, sigma in waves:
            signal += scale * size * np.exp(-0.5 * (((time - beat) / wider - delay) / sigma) ** 2)
    return np.rint(signal).astype(np.int64)
