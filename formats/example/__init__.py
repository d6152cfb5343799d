"""A simulated study: 120 sibships and 30 cousin pedigrees, with a trait locus at 60 cM of 100.

It was made by

    sibkit simulate study example --shape 3=50,4=50,5=20,cousins=30 --markers 21 --alleles 4
        --position 60 --h2 0.35 --polygenic 0.2 --untyped 0.3 --missing 0.02
"""

from pathlib import Path

EXAMPLE = Path(__file__).with_name("example.ped")
"""The path of a simulated study that comes with sibkit, for `read_study`.

It has 120 sibships and 30 cousin pedigrees, 21 markers on a chromosome of 100 centimorgans, and a
trait that owes 35% of its variance to a locus at 60 centimorgans.

Example:
    >>> EXAMPLE.name
    'example.ped'
"""
