"""The words that columns are named with. Case, accents and punctuation don't count."""

# For each role, its spellings with the likeliest first.
SPELLINGS = {
    "date": """date dates datetime tradedate tradingdate exchangedate timestamp dateandtime
        日期 交易日期 交易日 日付 날짜 일자 datum data fecha dato päivämäärä tarih дата
        dtyyyymmdd trddt trddate tradingday tradeday dlycaldt datadate 年月日 取引日 營業日
        营业日 成交日期 净值日期 기준일 기준일자 거래일 거래일자 년월일 ngày tanggal
        observationdate pricedate asofdate handelstag tag jour dia giorno séance opentime
        traddt localtime gmttime unix epoch day dt ts index""",
    "time": """time 时间 時間 uhrzeit zeit heure hora ora tijd czas время 時刻 시간 시각""",
    "symbol": """symbol ticker tscode symbols tickers sym code stockcode ric 股票代码 股票代碼
        代码 代碼 代号 代號 证券代码 證券代號 股份代號 símbolo simbolo symbole código isin
        тикер stkcd secucode seccode 銘柄コード コード 証券コード 종목코드 단축코드 티커
        证券代号 tic tckrsymb""",
    "open": """open openprice opening openingprice pxopen priceopen 开盘 开盘价 開盤 開盤價
        开市 开市价 開市 開市價 始値 시가 eröffnung eröffnungskurs erster eröffn ouverture ouv
        ouvert apertura abertura openen openingskoers otwarcie öppning öppningskurs açılış
        открытие откр opnprc openprc 寄付 寄り付き 今开 시초가 prcod oprc preabe""",
    "high": """high highprice pxhigh pricehigh highest 最高 最高价 最高價 高 高値 고가 hoch
        höchst höchstkurs tageshoch haut plushaut máximo máxima massimo max maximum hoog hoogste
        najwyższy högsta yüksek максимум макс hiprc highprc 최고가 askhi prchd hgpr hipr hgprc
        premax""",
    "low": """low lowprice pxlow pricelow lowest 最低 最低价 最低價 低 安値 저가 tief tiefst
        tiefstkurs tagestief bas plusbas mínimo mínima min minimum laag laagste najniższy
        lägsta düşük минимум мин loprc lowprc 최저가 bidlo prcld lwpr lopr lwprc premin""",
    "close": """close closeprice closing closingprice closelast pxlast pxclose priceclose 收盘
        收盘价 收盤 收盤價 收市 收市价 收市價 終値 종가 schluss schlusskurs clôture
        coursdeclôture fermeture cierre preciodecierre fechamento fecho chiusura slot slotkoers
        zamknięcie stängning stängningskurs slutkurs kapanış закрытие clsprc closeprc 引値 大引
        大引け prccd clpr preult last lastprice letzter zuletzt dernier último laatste ostatnio
        senaste settle settlement price kurs cours prix precio preço prezzo koers 价格 價格 цена
        nav value 单位净值 curprc currentprice 현재가 現在値 最新价 最新價 成交價 成交价 株価
        주가 基準価額 기준가 股价 股價 prc ltp trdprc1""",
    "adj_close": """adjclose adjustedclose closeadj closeadjusted adjustedcloseprice
        adjcloseprice adjustedclosingprice adjusted adjprice adjustedprice 复权收盘价
        復權收盤價 复权价 后复权收盘价 前复权收盘价 调整后收盘价 調整後收盤價 經調整收市價
        調整後終値 还原收盘价 還原收盤價 adjschluss adjschlusskurs bereinigterschlusskurs
        berschluss schlusskursbereinigt clôtureajustée clôtureaj coursdeclôtureajusté
        cierreajustado cierreajus fechamentoajustado chiusuraaggiustata chiusurarettificata
        aangepastslot""",
    "volume": """volume vol pxvolume totalvolume sharestraded tradedvolume volumetraded 成交量
        成交股数 成交股數 交易量 出来高 거래량 volumen volumi stücke stück wolumen volym hacim
        объем объём tickvol tickvolume dnshrtrd trdeqty tradedqty totaltradedquantity tottrdqty
        tradedquantity quantity noofshares 売買高 成交数量 成交數量 capacity qty tradedshares
        totaltradedshares totalsharestraded numberofshares realvolume cshtrd trqu acvoluns
        quatot
        noofsharestraded numberofsharestraded""",
}
EVENT_SPELLINGS = {
    "dividends": """dividends dividend dividendamount divcash cashdividend exdividend dividende
        dividendo dividendos 股息 现金红利 現金股利 配当 配当金 배당금""",
    "capital_gains": """capitalgains capitalgain""",
    "splits": """stocksplits stocksplit splits split splitratio splitcoefficient splitfactor""",
}

# Short forms of words, as in TtlTradgVol or HGH_PRIC.
ABBREVIATIONS = {
    "open": "opn opng",
    "high": "hi hgh",
    "low": "lo lw",
    "close": "cls clos clsg clse",
    "last": "lst",
    "price": "prc pric pr prce",
    "volume": "vlm volm trdvol",
    "quantity": "qty qnty",
    "shares": "shrs shs",
    "traded": "trd trdd trde tradg trdg",
    "total": "tot ttl acc acml accumulated",
    "previous": "prv prvs",
}

# Words that add nothing to a name, as in "Daily High Price USD".
FILLERS = """price prices pric prc px value level rate quote index stock share shares daily day days
    today todays session official regular market trade trading traded total bar of the in at s de
    do du di kurs cours precio preço prezzo usd hkd eur gbp gbx chf cny rmb jpy cad aud sgd twd
    inr brl sek nok dkk pln krw eod dly final legal matched deal ch stck tdd"""
JOINED_FILLERS = r"指[数數]|点位|[当當今本]日|股票|股份|[证證]券|[价價]格?$|가격|지수|당일"

# Words that make a name another quantity: "Prev Close" is no close, nor that of a symbol "Prev".
QUALIFIERS = "pre prev previous prior yesterday change chg pct percent bid ask"
# These do too, but are also in the names of symbols, such as "Small Cap" and "High Yield".
WEAK_QUALIFIERS = """return returns log avg average mean ma sma ema vwap yield ratio earnings
    interest turnover amount cap"""
OTHER_NAMES = """openinterest openint oi preclose prevclose marketcap marketvalue tradevalue
    totalvalue tradedvalue tradingvalue trades transaction transactions count spread per period
    pe pb ps var variation 前收盘 前收盘价 昨收 涨跌 涨跌额 涨跌幅 漲跌 漲跌價差 漲跌幅 振幅 换手率
    成交额 成交金额 成交金額 成交筆數 总市值 流通市值 市盈率 市净率 均价 前日比 売買代金 時価総額
    대비 전일비 등락률 거래대금 시가총액 상장주식수 umsatz"""

# Patterns for what a name says of adjustment, once it is in lower case with its words apart.
UNADJUSTED = r"\b(?:(?:un|non|not) ?adj(?:usted)?|raw)\b|[不未][复復][权權]|未[调調]整|[调調]整前"
ADJUSTED = (
    r"\b(?:(?:split|dividend|div|and) )*(?:adj(?:usted)?|ajustad[oa]|ajustée?|bereinigte?r?"
    r"|aggiustat[oa]|rettificat[oa]|[qh]fq)\b|\badj(?=open|high|low|vol)"
    r"|\badjustment(?= (?:open|high|low|close|vol))"
    r"|(?:(?<=open)|(?<=high)|(?<=low)|(?<=close)) ?fixed\b"
    r"|[前后後]?[复復][权權]|[经經]?[调調]整(?:済み?|[后後値值])?|[还還]原|修正後?|수정|조정"
)
ABOUT_ADJUSTMENT = (
    r"adj|ajust|bereinig|aggiust|rettific|коррект|total ?return|[qh]fq|facpr"
    r"|[复復][权權]|[调調]整|[还還]原|修正|수정|조정"
)
# Names of flags, ratios and other figures that may move with a price but can't stand in for it.
NO_PRICE = (
    r"\b(?:p ?/? ?(?:e|b|s|cf)|is|has|eps|ebit\w*|earnings|book|sales|ratio|multiple|yield|cap|mv"
    r"|shares|vol|volume|amount|turnover|change|chg|pct|type|status|bid|ask|vwap|open|high|low)\b"
    r"|flag|ttm|mrq|%|率|市值|[额額量]"
)

# The columns of a list of holdings, with the likeliest spelling first.
HOLDING_SPELLINGS = {
    "symbol": f"""{SPELLINGS["symbol"]} tickersymbol stocksymbol symbolcusip securitycode
        instrumentcode epic tidm instrument financialinstrument stock security securityid contract
        asset product investment holding name stockname wertpapier wkn titre valeur 股份代号
        股票代號 股票編號 股份編號 股票 股份 名称 名稱 銘柄""",
    "shares": """shares quantity qty numberofshares noofshares numshares sharesheld sharesowned
        quantityheld qtyheld sharequantity shareqty sharecount totalquantity totalqty totalshares
        currentquantity netquantity netqty units unitsheld position pos positionsize netposition
        holding holdings held size stück stücke stückzahl anzahl menge bestand nominal
        stücknominal quantité qté cantidad títulos quantidade quantità aantal antal ilość
        количество 持股数量 持股數量 持有数量 持有數量 持仓数量 持倉數量 持有股數 持有股数 股数 股數
        持仓 持倉 持股 股票余额 股份余额 证券数量 結餘 庫存股數 数量 數量 保有数量 保有株数 株数
        보유수량 수량 volume""",
}
SHORT_WORDS = "short 空 空头 空頭 淡倉 沽空 卖空"
TOTAL_WORDS = (
    r"(?i)\b(?:(?:sub|grand)?-?totals?|summary|sum|summe|gesamt\w*|totale|totaal)\b"
    r"|[合总總小][计計]|합계"
)
CASH_WORDS = r"(?i)\b(?:cash|balance|bargeld|liquidités|efectivo)\b|[现現]金|현금"
TITLE_WORDS = r"(?i)(?:account|portfolio|holdings|positions|date|depot|konto)\W*"
