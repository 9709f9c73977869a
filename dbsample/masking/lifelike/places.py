"""The rules `street` and `town`: an invented address and a town, in the original's script."""

from dbsample.masking.keys import Subkey
from dbsample.masking.lifelike import scripts
from dbsample.masking.slots import Mask, Slot, is_placeholder
from dbsample.masking.words import places_of

PLACES = ("street", "town")

_FORMS = {
    "zh": "{town}{street}路{house}号",
    "ja": "{town}{street}{block}丁目{house}",
    "ko": "{town} {street}로 {house}",
    "ru": "\u0443\u043b. {street}, {house}",
    "uk": "\u0432\u0443\u043b. {street}, {house}",
    "ar-eg": "{house} شارع {street}",
}


def place(key: Subkey, rule: str, slot: Slot, in_english: Mask, text: str) -> str:
    if not (script := scripts.script_of(text, slot.script)):
        return text if is_placeholder(text) else in_english(text)
    locale, number = scripts.locale_of(script), key.number(text.strip().casefold())
    streets, towns = places_of(locale) if locale else scripts.names(script, False)
    town = towns[index := number % len(towns)]
    if rule == "town":
        return towns[index - 1] if town.startswith(text.strip()) else town
    return _FORMS.get(locale, "{street} {house}").format(
        town=town,
        street=streets[(number >> 32) % len(streets)],
        block=1 + (number >> 64) % 9,
        house=1 + (number >> 96) % 199,
    )
