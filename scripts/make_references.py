"""Regenerates the stored OpenDSS results in tests/validation.

Run it from the checkout, after scripts/test has made the environment:

    .venv/bin/python -m scripts.make_references
"""

from tests.support import validation


def main() -> None:
    for folder in validation.WITH_CIRCUIT:
        for name, phasors in validation.opendss_results(folder).items():
            validation.write_phasors(folder / name, phasors)
        print(f"{folder.name}: largest error {validation.phasor_error(folder):.1e}")


if __name__ == "__main__":
    main()
