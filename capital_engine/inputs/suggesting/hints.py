"""What systems call the fields of a position, beyond the headings that a load knows by itself."""

from capital_engine.inputs.tables.fields import Vocabulary

# These are suggested as settings. The best comes first.
LIKELY_HEADINGS: Vocabulary = {
    "id": (
        *("ISIN Code", "ID_ISIN", "Kode ISIN", "ID_CUSIP", "Security ID", "Identifier", "SEDOL", "Kode Efek"),
        *("Kode Obligasi", "Kode Saham", "Ticker", "Holding Ticker", "Issuer Ticker", "Symbol"),
    ),
    "type": ("Security Type", "SECURITY_TYP", "Asset Type", "Product Type", "Jenis Efek", "Asset Class"),
    "currency": ("CRNCY", "Currency Code", "Local Currency", "Market Currency", "Trading Currency"),
    "quantity": (
        *("Par Value", "Par", "Par Amount", "Face", "Face Amount", "Nominal Value", "Nominal Amount", "Current Face"),
        *("Current Face Value", "Shares", "Shares Held", "Shares/Par", "Shares/Par Value", "Qty", "Jumlah Lembar"),
    ),
    "coupon_pct": ("CPN", "Suku Bunga", "Tingkat Bunga"),
    "frequency": ("CPN_FREQ", "Payment Frequency", "Frekuensi Kupon"),
    "maturity": ("Final Maturity", "Mat Date", "Maturity Dt", "Redemption Date", "Tgl Jatuh Tempo"),
    "price": ("PX_CLEAN_MID", "PX_LAST", "PX_MID", "Market Price", "Last Price", "Closing Price", "Harga Pasar"),
    "issuer": ("Issuer Name", "Nama Penerbit", "Emiten"),
    "rating": ("Credit Rating", "S&P Rating", "RTG_SP", "Moody's Rating", "RTG_MOODY", "Fitch Rating", "RTG_FITCH"),
    "issue_date": ("ISSUE_DT", "Tgl Terbit"),
    "first_coupon": ("FIRST_CPN_DT",),
    "day_count": ("DAY_CNT_DES", "Day Count Convention", "Day Count Basis"),
    "next_reset": ("NXT_REFIX_DT",),
    "redemption_price": ("REDEMP_VAL",),
}
# These may mean something else, so they are only mentioned.
POSSIBLE_HEADINGS: Vocabulary = {
    "id": ("Security", "Code", "Kode", "Name"),
    "quantity": ("Position", "Posisi", "Amount", "Units", "Holding", "Balance", "Original Face", "Outstanding"),
    "coupon_pct": ("Rate", "Interest Rate"),
    "issuer": ("Name", "Security Name", "Holding Name", "Company", "Description", "Security Description"),
    "book": ("Portfolio", "Portofolio"),
}
# A file's own figures, which a format's `check` compares with ours. The best comes first.
CHECKED_HEADINGS: Vocabulary = {
    "yield_pct": ("Yield to Worst", "YTW", "Yield", "Yield to Maturity", "YTM", "YLD_YTM_MID", "Imbal Hasil"),
    "modified_duration": (
        *("Modified Duration", "Mod Duration", "Mod Dur", "DUR_ADJ_MID", "Durasi Modifikasi", "Duration", "Durasi"),
    ),
    "market_value": ("Market Value", "Mkt Value", "Mkt Val", "Fair Value", "Nilai Pasar", "Nilai Wajar"),
}
# "Fixed Income" and "Note" are left out, since they cover floating and indexed debt too.
LIKELY_VALUES = {
    "type": {
        **dict.fromkeys(("commonstock", "stock", "equities", "ordinaryshares", "shares"), "equity"),
        **dict.fromkeys(("bills", "tbill", "tbills", "treasurybill", "treasurybills"), "bill"),
        **dict.fromkeys(("bonds", "notesbonds", "fixedratebond"), "bond"),
        **dict.fromkeys(("frns", "floatingratenote"), "frn"),
    },
    "issuer_type": dict.fromkeys(("govt", "sovereign", "treasury"), "government"),
}
