"""Family data files, to and from the types of `sibkit.numeric`."""

from sibkit.formats.example import EXAMPLE
from sibkit.formats.study.read import read_study
from sibkit.formats.study.write import write_plink, write_qtdt

__all__ = ["EXAMPLE", "read_study", "write_plink", "write_qtdt"]
