"""The flags of study."""

from .shared import Commands, add_command, add_plot, add_seed, add_workers


def add_study(commands: Commands) -> None:
    parser = add_command(
        commands,
        "study",
        module="studies",
        needs="plan",
        summary="measure by simulation how often tests reject right and wrong families",
        examples=["plan.toml --csv rates.csv --plot power.png", "plan.toml --scheduler tcp://127.0.0.1:8786"],
    )
    add = parser.add_argument
    add("plan", help="a TOML file that lists the true copulas, the families to test, the tests and the sample sizes")
    add("--datasets", type=int, metavar="N", help="how many data sets to simulate for each case (default: the plan's)")
    add("--csv", metavar="FILE", help="write the table of rejection rates to this file")
    add_plot(parser, "the power curves")
    add(
        "--checkpoint",
        metavar="FILE",
        help="where to keep the progress, so that a stopped study can go on, or none "
        "(default: PLAN.checkpoint.json in this folder)",
    )
    add_seed(parser)
    add_workers(parser)
    add("--scheduler", metavar="ADDRESS", help="run on the cluster of this Dask scheduler")
    add(
        "--worker-timeout",
        type=float,
        metavar="SECONDS",
        help="give up once the cluster has had no workers for this long (default: 15)",
    )
