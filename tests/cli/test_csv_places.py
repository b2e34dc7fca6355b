"""Scripts read CSV files by position, so the released columns keep their places."""

import pytest

from tests.ranks import ROOT

MODE = "beta_re,beta_im,kind,radiation,error,quality_factor,attenuation_db,group_velocity,converged"
LOSSY = """
period = 1.0
[parameters]
r = 0.3
[[scatterer]]
shape = "circle"
radius = "r"
material = { density = "4+0.1i", bulk_modulus = 1.0 }
[[scatterer]]
shape = "circle"
radius = 0.1
material = { density = "2+0.1i", bulk_modulus = 1.0 }
"""
RELEASED = {
    "modes discs --frequency 0.6366 --near -1.39+0.13i": f"omega_re,omega_im,{MODE}",
    "modes discs --beta 0 --near 5.16 --confinement": f"omega_re,omega_im,frequency,{MODE}",
    "bands discs --wavelength 3:3.1:2": f"omega,band,{MODE},connected,complete",
    "bics discs --wavelength 3:3.1": (
        "type,omega_re,omega_im,frequency,beta,symmetry,radiation,error,beta_error,quality_factor,group_velocity,"
        "converged"
    ),
    "track lossy --vary r=0.3:0.301:2 --beta 2.2 --near 2": f"parameter r,omega_re,omega_im,{MODE}",
    "spectrum lossy --vary r=0.3:0.301:2 --wavelength 3": (
        "parameter r,omega,frequency,angle,reflectance,transmittance,absorption,error,converged,reflected_0"
    ),
    "array discs --cells 2 --angle 10 --wavelength 3": (
        "omega,frequency,transmittance,flux_in,flux_out,error,converged,residual"
    ),
}


@pytest.mark.parametrize("question", RELEASED)
def test_a_file_begins_with_the_released_columns(question, cli, tmp_path):
    (tmp_path / "lossy.toml").write_text(LOSSY)
    (tmp_path / "discs.toml").write_text((ROOT / "examples/discs.toml").read_text())
    command, case, *options = question.split()
    run = cli(command, f"{case}.toml", *options, "--tolerance", "1e-3", "--csv", "table.csv")
    assert run.status == 0, run.err
    released = RELEASED[question].split(",")
    heading = (tmp_path / "table.csv").read_text().splitlines()[0]
    assert heading.split(",")[: len(released)] == released
