"""The paper's equations as printed, in 60-digit arithmetic, sharing no code with the product."""

import mpmath as mp
import numpy as np


def literal_filter(r, ed, name, lam, sigma_from_v=False):
    """``sigma_from_v`` feeds v² to [52] in place of u²."""
    with mp.workdps(60):
        lam, width = mp.mpf(lam), len(ed[0])
        a, b, sigma2, c = [mp.mpf(0)] * width, [mp.mpf(0)] * width, mp.mpf(1), mp.mpf(0)
        rows, sigmas = [], []
        for r_t, ed_t in zip(r, ed, strict=True):
            r_t, ed_t = mp.mpf(float(r_t)), [mp.mpf(float(x)) for x in ed_t]
            e2 = (r_t - mp.fdot(a, ed_t)) ** 2
            if name == "ls":
                v2, u2 = 1, e2
            elif name == "gc2":
                u2 = v2 = (mp.sqrt(sigma2**2 + 4 * sigma2 * e2) - sigma2) / 2  # [24]
            else:
                s = sigma2**2 * (e2 + (4 * sigma2 if name == "gc3" else 0))  # [51]
                root = mp.sqrt((s / 2) ** 2 - sigma2**6 / 27)
                u2 = mp.re(mp.cbrt(s / 2 + root) + mp.cbrt(s / 2 - root)) - sigma2  # [50]
                v2 = u2 * (u2 + sigma2) / sigma2  # [49]
            for i, x in enumerate(ed_t):
                if weight := lam * v2 * b[i] + x**2:
                    a[i] = lam * v2 * b[i] / weight * a[i] + r_t * x / weight  # [22]
                b[i] = lam * b[i] + x**2 / v2  # [23]
            fed = v2 if sigma_from_v else u2
            sigma2 = lam * c / (1 + lam * c) * sigma2 + fed / (1 + lam * c)  # [25], [52]
            c = 1 + lam * c  # [26]
            rows.append([float(value) for value in a])
            sigmas.append(float(mp.sqrt(sigma2)))
    return np.array(rows), np.array(sigmas)


def literal_inputs(close, period):
    """Returns and excess demands, from bar ``period`` on."""
    x = np.log(close / close.rolling(period).mean())  # [54]
    x = x.where(x.abs() > 1e-12, 0.0).shift().iloc[period:]
    ed = np.column_stack([np.where(x < 0, -x, 0), np.where(x > 0, x, 0)])  # [55], [56]
    return np.log(close).diff().iloc[period:].to_numpy(), ed


def literal_equity(frame, mood_ma, fill, cost, band=0.0):
    """Cash and shares, a bar at a time, valued at each close before that close's order."""
    cash, shares, wanted, values = 1.0, 0.0, False, []

    def trade(price):
        nonlocal cash, shares
        if wanted and not shares:
            cash, shares = 0.0, cash / (price * (1 + cost))
        elif shares and not wanted:
            cash, shares = shares * price * (1 - cost), 0.0

    for bar, mood in zip(frame.itertuples(), mood_ma, strict=True):
        if fill != "close":
            trade(bar.open if fill == "next-open" else bar.close)
        values.append(cash + shares * bar.close)
        wanted = True if mood > band else False if mood < -band else wanted
        if fill == "close":
            trade(bar.close)
    return np.array(values)


def literal_sleeve(frame, sides, fill, cost, cash_rate=0.0, borrow_rate=0.0):
    """The same for a wanted side (1, 0 or -1) at each close, with interest and borrowing fees."""
    cash, shares, entry, wanted, values, last = 1.0, 0.0, 0.0, 0, [], None

    def trade(price):
        nonlocal cash, shares, entry
        if wanted != np.sign(shares):
            cash += shares * price - abs(shares) * price * cost
            shares, entry = wanted * cash / (price * (1 + cost)), price
            cash -= shares * price + abs(shares) * price * cost

    for bar, side in zip(frame.itertuples(), sides, strict=True):
        if last is not None:
            years, short = (bar.Index - last.Index).days / 365.25, max(-shares, 0)
            interest = (cash - short * entry) * ((1 + cash_rate) ** years - 1)
            cash += interest - short * last.close * borrow_rate * years
        if fill != "close":
            trade(bar.open if fill == "next-open" else bar.close)
        values.append(cash + shares * bar.close)
        wanted, last = side, bar
        if fill == "close":
            trade(bar.close)
    return np.array(values)
