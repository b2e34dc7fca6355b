"""legume on the slab of holes, and fmmax on the pillars on glass. It runs in the peers' own environment.

    python slab_peers.py legume|fmmax

It prints the seconds and the result as JSON. Neither peer estimates its error.
"""

import json
import math
import sys
import time

import numpy as np

# The guided modes of the flat film that are even in z.
EVEN_MODES = [0, 3, 4, 7]
PIXELS = 512


def by_legume():
    import legume

    crystal = legume.PhotCryst(legume.Lattice("square"))
    crystal.add_layer(d=0.5, eps_b=12.0)
    crystal.layers[-1].add_shape(legume.Circle(eps=1.0, r=0.2))
    start = time.perf_counter()
    expansion = legume.GuidedModeExp(crystal, gmax=11.0)
    expansion.run(np.array([[0.6], [0.0]]), gmode_inds=EVEN_MODES, numeig=3, verbose=False)
    seconds = time.perf_counter() - start
    omegas = math.tau * (expansion.freqs[0] - 1j * expansion.freqs_im[0])
    omega = omegas[np.abs(omegas - 2.251).argmin()]
    return {"seconds": seconds, "terms": expansion.gvec.shape[1], "value": [omega.real, omega.imag]}


def by_fmmax():
    import fmmax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    vectors = fmmax.LatticeVectors(u=fmmax.X, v=fmmax.Y)
    expansion = fmmax.generate_expansion(vectors, 800)
    wavelength = jnp.asarray(math.tau / 3)
    azimuth = math.radians(25)
    wavevector = fmmax.plane_wave_in_plane_wavevector(wavelength, math.radians(15), azimuth, 1.0)
    places = (np.arange(PIXELS) + 0.5) / PIXELS - 0.5
    inside = np.clip((0.3 - np.hypot(places[:, None], places)) * PIXELS + 0.5, 0, 1)

    def reflectance(pattern):
        stack = (jnp.ones((1, 1), complex), pattern, jnp.full((1, 1), 1.45**2, complex))
        layers = [fmmax.eigensolve_isotropic_media(wavelength, wavevector, vectors, each, expansion) for each in stack]
        scattering = fmmax.stack_s_matrix(layers, [jnp.zeros(()), jnp.asarray(0.4), jnp.zeros(())])
        # In a uniform layer the amplitudes are those of Hx and Hy. An s wave has H along its wavevector.
        count = expansion.num_terms
        arriving = jnp.zeros((2 * count, 1), complex).at[0].set(math.cos(azimuth)).at[count].set(math.sin(azimuth))
        forward, backward = fmmax.directional_poynting_flux(arriving, scattering.s21 @ arriving, layers[0])
        return -backward.sum() / forward.sum()

    pattern = jnp.asarray(1 + (3.5**2 - 1) * inside, complex)
    compiled = jax.jit(reflectance).lower(pattern).compile()
    start = time.perf_counter()
    value = float(compiled(pattern))
    return {"seconds": time.perf_counter() - start, "terms": expansion.num_terms, "value": [value, 0.0]}


if __name__ == "__main__":
    print(json.dumps({"legume": by_legume, "fmmax": by_fmmax}[sys.argv[1]]()))
