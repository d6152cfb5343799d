"""`sibkit ibd`."""

from sibkit.cli import study_options as shared
from sibkit.cli.flag_groups import with_flag_groups
from sibkit.cli.progress import note, progress_bar


@with_flag_groups
def command(
    *,
    files: shared.StudyFlags,
    places: shared.IbdFlags,
    out: shared.OutOption = None,
    output_format: shared.TableFormatOption = None,
    mendel: shared.MendelOption = None,
    mendel_summary: shared.MendelSummaryOption = None,
    jobs: shared.ThreadsOption = 0,
) -> None:
    """The exact chances that each two relatives share 0, 1 and 2 alleles IBD.

    For example: sibkit ibd --example --grid 10 --out ibd.csv
    """
    shared.one_blas_thread()
    from sibkit.numeric.ibd.table import ibd_table
    from sibkit.numeric.native import announcing
    from sibkit.reports.columns import table_text

    layout = shared.table_format(output_format, out)
    study = files.load()
    with announcing(note), progress_bar("IBD") as progress:
        table = ibd_table(study, **places._asdict(), threads=jobs, progress=progress)
    for line in table.notes[len(study.notes) :]:
        note(line)
    shared.deliver(table_text(table.columns(), layout), out)
    shared.deliver_errors(table.mendelian_errors, mendel)
    shared.deliver_error_summary(study, table.blanked, mendel_summary)
