"""Write prices.xlsx and prices.parquet beside this file, from invented prices.

It needs pandas, pyarrow and openpyxl.
"""

from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent


def main():
    days = pd.date_range("2024-03-28", periods=4, freq="B", name="Date")
    columns = {"Close": [1.125, 1.25, 1000.0, 1.375], "Volume": [5, 6, 7, 8]}
    prices = pd.DataFrame(columns, index=days)

    # The reader must find the table, which is on the second sheet and away from its corner.
    with pd.ExcelWriter(HERE / "prices.xlsx") as workbook:
        cover = pd.DataFrame({"About": ["Invented prices"]})
        cover.to_excel(workbook, sheet_name="About", index=False)
        prices.to_excel(workbook, sheet_name="Daily", startrow=2, startcol=1)

    # Midnight in Tokyo is the day before in UTC, which is what Parquet stores.
    prices.tz_localize("Asia/Tokyo").to_parquet(HERE / "prices.parquet")


if __name__ == "__main__":
    main()
