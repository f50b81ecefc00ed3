import click

from benchmarks.money import close, money
from benchmarks.months import months
from benchmarks.new_york import new_york
from benchmarks.nyiso import nyiso
from benchmarks.pglib_opf import pglib_opf
from benchmarks.pglib_uc import pglib_uc
from benchmarks.plexos import plexos
from benchmarks.release import release
from benchmarks.scale import scale
from benchmarks.screening import screening
from benchmarks.soak import soak, soak_item
from benchmarks.speed import speed
from benchmarks.steadiness import steadiness

main = click.Group(
    help="Each command prints Markdown tables.",
    commands=[
        pglib_uc,
        pglib_opf,
        plexos,
        nyiso,
        new_york,
        months,
        steadiness,
        speed,
        release,
        scale,
        screening,
        money,
        close,
        soak,
        soak_item,
    ],
)

if __name__ == "__main__":
    main()
