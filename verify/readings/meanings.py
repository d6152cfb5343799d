"""The senses in which textbooks and papers use letters, each as a formula in sibkit's names."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Meaning:
    """One sense of a letter. If `squared`, the formula is the value of the letter's square.

    A sense that is a random variable of its own has `definitions`, which are added to the model.
    """

    letter: str
    formula: str
    words: str = ""
    squared: bool = False
    definitions: tuple[str, ...] = ()

    @property
    def spelling(self) -> str:
        letter = "c" if self.letter == "E(c)" else self.letter
        return f"{letter}^2" if self.squared else letter

    @property
    def flags(self) -> tuple[str, ...]:
        """The flags by which a user gives the letter this sense."""
        statements = self.definitions or (f"{self.spelling} = {self.formula}",)
        return tuple(f"--let '{statement}'" for statement in statements)

    def __str__(self) -> str:
        return f"{self.spelling} as {self.words or self.formula}"


Meanings = dict[str, Meaning]


def by_letter(*meanings: Meaning) -> Meanings:
    return {meaning.letter: meaning for meaning in meanings}


def _shares(letter: str, component: str, what: str) -> tuple[Meaning, Meaning]:
    """A path coefficient of a twin model: standardised, and not."""
    share = Meaning(letter, f"{component}/V_P", f"the {what} share of all variance", squared=True)
    return share, Meaning(letter, component, f"the {what} variance", squared=True)


_SHARES, _PATHS = zip(
    _shares("a", "V_A", "additive"),
    _shares("d", "V_D", "dominance"),
    _shares("c", "V_C", "common environment's"),
    _shares("e", "V_E", "unique environment's"),
    strict=True,
)
_RECOMBINATION = "the recombination fraction, theta"
_CORRELATION = "Corr(x[1], x[2])", "the correlation of the two relatives"
_ALL_ENVIRONMENT = "Var(e1)", "the variance of all of a person's environment, shared or not"
_KINSHIP = "E(ibd[1,2])/2", "the coefficient of kinship"
_FRATERNITY = "P(ibd[1,2]=1)", "the chance of sharing both alleles IBD"
_THREE_EFFECTS = ("c ~ Normal(V_C)", "e[i] ~ Normal(V_E)", "x[i] = g[i] + c + e[i]")

# The letters e1 and E(c) stand for any e of a person, and for a c inside a moment.
OWN_EFFECT = Meaning("e1", "e1", "a person's own environment", definitions=_THREE_EFFECTS)
SHARED_EFFECT = Meaning("E(c)", "c", "the effect that sibs share", definitions=_THREE_EFFECTS)
AVERAGED_THETA = Meaning("E(c)", "theta", _RECOMBINATION)
PAIR_VARIABLES = ("Y[i,j] = (x[i] - x[j])^2", "S[i,j] = (x[i] + x[j])^2")

DEFAULT = by_letter(
    Meaning("sigma_e2", "2*V_E", "the variance of the difference of two sibs' environments, 2*V_E"),
    Meaning("h2", "V_G/(V_G + V_E)", "V_G/(V_G + V_E), which leaves out what sibs share"),
    Meaning("c", "theta", _RECOMBINATION),
    Meaning("lambda", "theta", _RECOMBINATION),
    Meaning("Theta", "theta", _RECOMBINATION),
    Meaning("pi", "pi", "3.14159..."),
    Meaning("e1", "e1", "all of a person's environment, x1 - g1, shared or not"),
)

# Letters that sibkit itself has no use for, so that they can have their usual sense everywhere.
USUAL = by_letter(
    Meaning("sigma_E2", "V_E", "the variance of one person's own environment, V_E"),
    *(Meaning(f"sigma_{k}2", "V_P", "the variance of the trait, V_P") for k in "PpzT"),
    Meaning("V_Ec", "V_C"),
    Meaning("V_Ew", "V_E"),
    Meaning("sigma_Ec2", "V_C"),
    Meaning("sigma_Ew2", "V_E"),
    Meaning("H", "V_G/V_P", "the heritability in the broad sense, V_G/V_P", squared=True),
    Meaning("H2", "V_G/V_P", "the heritability in the broad sense, V_G/V_P"),
    Meaning("t", *_CORRELATION),
    Meaning("alpha", "a + d*(q - p)", "the average effect of an allele substitution, a + d(q - p)"),
    SHARED_EFFECT,
)

TEXTBOOK = by_letter(
    Meaning("sigma_e2", "V_E", "the variance of one person's own environment, V_E"),
    Meaning("h2", "V_A/V_P", "the additive share of all variance, V_A/V_P"),
    _SHARES[2],
    Meaning("pi", "ibd[1,2]", "the proportion IBD"),
    Meaning("r", *_CORRELATION),
    Meaning("Q", "V_A/V_P", "the locus's additive share of all variance, V_A/V_P"),
)
ACE = TEXTBOOK | by_letter(*_SHARES)
PATHS = TEXTBOOK | by_letter(*_PATHS)
STANDARDISED = {letter: TEXTBOOK[letter] for letter in ("r", "Q")}  # of Sham, and Wang and Huang

# Senses that belong to no notation. They never prove or refute: they only stop a refutation.
OTHER = (
    Meaning("r", "theta", _RECOMBINATION),
    Meaning("r", "E(ibd[1,2])", "the coefficient of relationship"),
    Meaning("rho", *_CORRELATION),
    Meaning("pi", "pim12", "the proportion IBD at the marker"),
    Meaning("pi", "pihat12", "the estimated proportion IBD"),
    Meaning("alpha", "alpha1", "the intercept of the Haseman-Elston regression"),
    *(Meaning(letter, *_KINSHIP) for letter in ("theta", "Theta", "phi", "Phi", "psi")),
    Meaning("alpha1", "q*(a + d*(q - p))", "the average effect of the allele T"),
    Meaning("alpha2", "-p*(a + d*(q - p))", "the average effect of the allele t"),
    *(Meaning(letter, *_FRATERNITY) for letter in ("u", "Delta", "Delta7")),
    OWN_EFFECT,
    AVERAGED_THETA,
)
# A notation that is asked for by name leaves no room for this.
BROAD_HERITABILITY = Meaning("h2", "V_G/V_P", "the heritability in the broad sense, V_G/V_P")
# Falconer's V_E holds V_C. Only the letter sigma_e2 is settled by naming a notation.
WHOLE_ENVIRONMENT = tuple(Meaning(x, *_ALL_ENVIRONMENT) for x in ("V_E", "sigma_E2", "sigma_e2"))
