"""Reading prices together with what is said of them."""

import warnings

import gc_backtrader as gcb


def told(function, *arguments, **options):
    """The result, and the lines of its price warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gcb.PriceWarning)
        result = function(*arguments, **options)
    return result, [str(own.message) for own in caught if own.category is gcb.PriceWarning]


def through_a_file(frame, folder, **options):
    """The cleaned frame, and all that was said in one string."""
    frame.to_csv(folder / "x.csv")
    cleaned, lines = told(gcb.read_prices, folder / "x.csv", **options)
    return cleaned, "\n".join(line.removeprefix(str(folder)) for line in lines)
