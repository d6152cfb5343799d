"""`sibkit ibd`."""

from sibkit.cli import study_options as shared
from sibkit.cli.progress import note, progress_bar


def command(
    file: shared.StudyArgument = None,
    example: shared.ExampleOption = False,
    dat: shared.DatOption = None,
    map_file: shared.MapOption = None,
    freq: shared.FreqOption = None,
    phenosets: shared.PhenosetsOption = None,
    pheno: shared.PhenoOption = None,
    ibd: shared.IbdOption = None,
    missing: shared.MissingOption = None,
    singlepoint: shared.SinglepointOption = False,
    grid: shared.GridOption = None,
    bits: shared.BitsOption = 20,
    out: shared.OutOption = None,
    output_format: shared.TableFormatOption = None,
    mendel: shared.MendelOption = None,
    jobs: shared.ThreadsOption = 0,
) -> None:
    """The exact chances that each two relatives share 0, 1 and 2 alleles IBD.

    For example: sibkit ibd --example --grid 10 --out ibd.csv
    """
    shared.one_blas_thread()
    from sibkit.numeric.ibd.table import ibd_table
    from sibkit.numeric.native import announcing
    from sibkit.reports.columns import table_text

    files = {"dat": dat, "map": map_file, "freq": freq, "phenosets": phenosets, "pheno": pheno}
    shared.check_outputs([out, mendel], [file, ibd, *files.values()])
    layout = shared.table_format(output_format, out)
    study = shared.load(file, example, missing, ibd=ibd, **files)
    for line in study.notes:
        note(line)
    with announcing(note), progress_bar("IBD") as progress:
        table = ibd_table(
            study, singlepoint=singlepoint, grid=grid, bits=bits, threads=jobs, progress=progress
        )
    for line in table.notes[len(study.notes) :]:
        note(line)
    shared.deliver(table_text(table.columns(), layout), out)
    shared.deliver_errors(table.mendelian_errors, mendel)
