"""A linear wave in OceanWave3D's binary layout, whose acceleration is known in closed form."""

import struct

import numpy as np

A = 1.0
K = 0.05
DEPTH = 30.0
DT = 0.125
STRIDE = 2
OMEGA = np.sqrt(9.81 * K * np.tanh(K * DEPTH))
X = np.array([400.0, 430.0])
SIGMA = np.sin(np.pi * np.arange(-1, 9) / 16)
VOLUMES = {9: "uz vz", 10: "wz uz vz", 14: "uz vz wz uy vy ux vx", 16: "wz wx wy uz ux uy vz vx vy"}


def surface(x, t):
    """`eta`, `s`, and w_t + u w_x + w w_z on the surface."""
    theta = K * x - OMEGA * t
    eta = A * np.cos(theta)
    sinh, cosh = (A * OMEGA * f(K * (DEPTH + eta)) / np.sinh(K * DEPTH) for f in (np.sinh, np.cosh))
    return eta, A * K * np.sin(theta), -OMEGA * sinh * np.cos(theta) + K * sinh * cosh


def write_kinematics(path, records=16, steps=240):
    """Steps are stored from t = 0, or one stride later by the writer of 14 records."""

    def record(payload):
        return struct.pack("<i", len(payload)) + payload + struct.pack("<i", len(payload))

    parts = [struct.pack("<9idi", 1, 4, 3, 1, 1, 1, 1, steps * STRIDE, STRIDE, DT, len(SIGMA))]
    parts += [np.array([[x, 0, DEPTH, 0, 0] for x in X]).tobytes(), SIGMA.tobytes()]
    for t in (np.arange(steps) + (records == 14)) * STRIDE * DT:
        eta, s, _ = surface(X, t)
        theta = (K * X - OMEGA * t)[:, None]
        height = K * SIGMA * (DEPTH + eta[:, None])
        sinh, cosh = (A * OMEGA * f(height) / np.sinh(K * DEPTH) for f in (np.sinh, np.cosh))
        fields = {"u": cosh * np.cos(theta), "w": sinh * np.sin(theta), "uz": K * sinh * np.cos(theta)}
        volumes = [fields.get(name, 0 * sinh + 7) for name in f"phi u v w {VOLUMES[records]}".split()]
        parts += [values.tobytes() for values in (eta, -s, 0 * s, *volumes)]
    path.write_bytes(b"".join(map(record, parts)))
