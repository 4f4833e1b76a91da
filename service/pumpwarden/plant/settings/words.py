"""The plant's own words for on and off, which the `mqtt` and `history` sections share."""

from typing import Self

from pydantic import model_validator

from pumpwarden.plant.settings.fields import KeyProblem, OneOrMore, Section


class OwnWords(Section):
    """A section that can add to the words which are read as 1 and 0."""

    on_words: OneOrMore[str] = ()
    """More words that mean on, in any letter case."""
    off_words: OneOrMore[str] = ()
    """More words that mean off."""

    @model_validator(mode="after")
    def _no_word_means_both(self) -> Self:
        if both := {word.casefold() for word in self.on_words} & {word.casefold() for word in self.off_words}:
            raise KeyProblem("off_words", f'"{min(both)}" is also in on_words; keep it in one of them')
        return self

    def words(self) -> dict[str, float]:
        """The value of each word, in lower case."""
        meanings = ((self.on_words, 1.0), (self.off_words, 0.0))
        return {word.strip().casefold(): value for words, value in meanings for word in words}
