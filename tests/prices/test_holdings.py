"""Holdings as people type them and as brokers export them."""

import numpy as np
import pandas as pd
import pytest
from support.findings import told

import gc_backtrader as gcb
from gc_backtrader.prices.holdings import match_holdings, read_holdings

KNOWN = ["0005.HK", "0700.HK", "AAPL", "BRK-B", "VOD.L"]
HELD = {"0005.HK": 1200, "AAPL": -50}


@pytest.fixture
def read(tmp_path):
    def read_text(text, known=KNOWN, encoding="utf-8"):
        (tmp_path / "held.csv").write_text(text, encoding=encoding)
        return told(read_holdings, tmp_path / "held.csv", known)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        "0005.HK,1200\nAAPL,-50",
        "5.HK 1,200\naapl (50)\n",
        "My holdings\n\nHK0005: 1,200\nAAPL: -50\n# sold MSFT",
        "00005=1200\nAAPL=50-",
        "1200 5.HK\n-50 AAPL",
        "5 1200 shares\nAAPL 50 short",
        "5.HK;1.200\nNASDAQ:AAPL;-50",
        "Account,12345\n5\t1 200\nAAPL US Equity\t−50".replace(",", "\t"),
        "5.HK,1200,61.25\nAAPL,-50,187.5",
        "HSBC Holdings,5.HK,1200\nApple,AAPL,-50",
        "Symbol  Name           Shares\n5 HK    HSBC Holdings  1,200\nAAPL    Apple Inc      -50",
        '"symbol,shares"\n"5.HK,1200"\n"AAPL,-50"',
        "Papier;Stück;Kurs\n5.HK;1.200,000;61,25\nAAPL;-50,000;187,50\nSumme;1.150,000;",
        "代码,名称,可用数量,持有数量\n00005,汇丰控股,0,1200\nAAPL,苹果,0,-50\n合计,,,1150",
        'Symbol,Name,"Number\nof shares"\n5.HK,"HSBC\nHoldings",1200\nAAPL,Apple,-50',
        "Ticker|Side|Qty\n5.HK|L|1200\nAAPL|S|50\n||1250",
        "Account,Symbol,Quantity\nA,5.HK,400\nA,AAPL,-50\n\nAccount,Symbol,Quantity\nB,00005,800",
        "Kind,Symbol,Position\nSummary,5,1200\nLot,5,400\nLot,5,800\nSummary,AAPL,-50",
        '"Positions for account X as of 09:00 PM, 2024/05/03"\n\n'
        "Symbol,Description,Qty (Quantity),Price,Type\n"
        '0005.HK,HSBC,"1,200",$61.25,Cash,\nAAPL,APPLE,-50,$187.50,Short,\n'
        "Cash & Cash Investments,--,--,--,\nHKD,,5000.25,1,\nAccount Total,--,--,--,\n\n"
        '"Prices are delayed, and for information only."',
        '{"5.HK": 1200, "AAPL": -50}',
        '{"positions": [{"symbol": "5.HK", "qty": "1200"}, {"symbol": "AAPL", "qty": "-50"}]}',
    ],
    ids=lambda text: ascii(text[:25]),
)
def test_forms(read, text):
    assert read(text)[0] == HELD


@pytest.mark.parametrize("encoding", ["utf-16", "gb18030", "cp950"])
def test_encodings(read, encoding):
    assert read("股份代號,股數\n5,1200\nAAPL,-50", encoding=encoding)[0] == HELD


def test_excel_and_parquet(tmp_path):
    frame = pd.DataFrame({"Code": [5, 700], "Cost": [61.25, 300], "Shares": [1200, 0.125]})
    frame.to_excel(tmp_path / "x.xlsx", startrow=2)
    frame.to_parquet(tmp_path / "x.parquet")
    for name in ("x.xlsx", "x.parquet"):
        assert read_holdings(tmp_path / name, KNOWN) == {"0005.HK": 1200, "0700.HK": 0.125}


def test_unknown_symbols_stay_as_written(read):
    held, lines = read("msft,1\nVOD,2\n000005,3\nBRK.B,4\n700,5")
    assert (held, lines) == ({"msft": 1, "VOD": 2, "000005": 3, "BRK-B": 4, "0700.HK": 5}, [])


def test_a_known_symbol_is_never_cash_or_a_total(read):
    assert read("CASH,1\nTOTAL,2\nUSD,3", ["CASH", "USD"])[0] == {"CASH": 1, "USD": 3}


def test_what_was_skipped_or_added_up_is_said(read):
    held, (line,) = read("symbol,shares\nAAPL,1\nAAPL,2\nCash,500")
    assert held == {"AAPL": 3}
    assert "line 4 ('Cash')" in line
    assert "added up the rows of AAPL (lines 2, 3)" in line


def test_a_header_alone_is_no_holdings(read):
    assert read("symbol,shares\n") == ({}, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("AAPL\n0005.HK", "no line with a symbol and a number"),
        ("AAPL,1,200\n5.HK,400", "columns 2, 3 all hold numbers"),
        ("MSFT,400\nXOM,1,200\nAAPL,5", "line 2 has 3 cells"),
        ("symbol,shares\nAAPL,1,200", "line 2 has 3 cells"),
        ("AAPL;1.200", "decimal or a thousands mark"),
        ("Symbol,Market Value\nAAPL,1200", "among 'Market Value'"),
        ("Symbol,Position (%)\nAAPL,12", "clearly the number of shares"),
        ("AAPL,25%", "not a number of shares"),
        ("AAPL,$500", "not a number of shares"),
        ("symbol,shares\nAAPL,ten", "line 2.*'ten' is not a number"),
        ("symbol,shares\nAAPL,", "no number of shares for AAPL"),
        ("AAPL,\n5.HK,400", "no number of shares for AAPL"),
        ("symbol,shares\n,10\nAAPL,5", "no symbol"),
        ("symbol,shares\n5.HK,400\nAAPL 5", "line 3 is not laid out"),
        ("AAPL 5\n5.HK,400\n700.HK,100", "line 1 is not laid out"),
        ("symbol,shares,side\nAAPL,-5,long", "long position"),
        ("symbol,shares,shares\nAAPL,1,2", "several columns"),
        ("symbol,qty\nAAPL,1\nsymbol,price,qty\nAAPL,9,2", "several tables"),
        ("date,symbol,qty\n2024-01-02,AAPL,1\n2024-01-03,AAPL,1", "several dates"),
        ("symbol,qty,bought\nAAPL,3,\nAAPL,1,May\nAAPL,2,June", "line 2 may be the total"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(gcb.PriceError, match=f"held.csv: .*{cause}"):
        read(text)


def test_a_code_on_two_exchanges_is_refused(read):
    with pytest.raises(gcb.PriceError, match=r"may be 2330\.HK or 2330\.TW"):
        read("2330,100", ["2330.HK", "2330.TW"])


def test_holdings_given_in_python():
    given = {5: np.int64(400), "HK0005": 800, "aapl": -50.0, "Other": 1}
    assert match_holdings(given, KNOWN) == HELD | {"Other": 1}
    for shares in ("5", None, float("nan"), True):
        with pytest.raises(gcb.PriceError, match="AAPL must be a number of shares"):
            match_holdings({"AAPL": shares}, KNOWN)
