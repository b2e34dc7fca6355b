"""The 24 design targets. Each starts from discs of radius 0.3, with no guess."""

from dataclasses import dataclass

MATERIALS = {
    "ρ = 4": ("", "density = 4.0, bulk_modulus = 1.0"),
    "ρ = 3, κ = 0.6": ("", "density = 3.0, bulk_modulus = 0.6"),
    "ε = 10, E": ('polarization = "E"', "permittivity = 10.0"),
    "ε = 10, H": ('polarization = "H"', "permittivity = 10.0"),
}


@dataclass(frozen=True)
class Target:
    material: str
    omega: float
    beta: float | None = None
    min_feature: float | None = None

    @property
    def case(self) -> str:
        polarization, constants = MATERIALS[self.material]
        disc = f'shape = "circle"\nradius = 0.3\nmaterial = {{ {constants} }}'
        return f"period = 1.0\n{polarization}\n[[scatterer]]\n{disc}\n"


TARGETS = [
    Target("ρ = 4", 4.0),
    Target("ρ = 4", 5.5, beta=0.8),
    Target("ρ = 4", 7.0, min_feature=0.03),
    Target("ρ = 4", 8.5),
    Target("ρ = 4", 10.0, beta=1.0),
    Target("ρ = 4", 11.0, min_feature=0.03),
    Target("ρ = 4", 12.0),
    Target("ρ = 3, κ = 0.6", 4.0, min_feature=0.03),
    Target("ρ = 3, κ = 0.6", 5.0, beta=2.0),
    Target("ρ = 3, κ = 0.6", 6.5),
    Target("ρ = 3, κ = 0.6", 8.0, beta=2.5),
    Target("ρ = 3, κ = 0.6", 9.0, min_feature=0.03),
    Target("ρ = 3, κ = 0.6", 10.5, beta=0.6),
    Target("ρ = 3, κ = 0.6", 12.0, min_feature=0.03),
    Target("ε = 10, E", 3.5),
    Target("ε = 10, E", 4.5, beta=1.2),
    Target("ε = 10, E", 5.5, min_feature=0.03),
    Target("ε = 10, E", 7.0, beta=1.8),
    Target("ε = 10, E", 8.0),
    Target("ε = 10, H", 3.5, min_feature=0.03),
    Target("ε = 10, H", 5.0),
    Target("ε = 10, H", 6.0, beta=1.5),
    Target("ε = 10, H", 7.0),
    Target("ε = 10, H", 8.0, min_feature=0.03),
]
