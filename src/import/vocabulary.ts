import { columnKey } from '../formats/table.js';

/** What columns are called, without case, accents or punctuation. Where a file has several, the earlier wins. */
const NAMES = {
  date: 'date tradedate tradingdate tradingday session day dt dtyyyymmdd pricedate datadate datum data fecha tarih дата 日期 交易日期 日付 날짜 일자',
  time: 'datetime timestamp time opentime windowstart tsevent datetimeutc timestamputc timeutc gmttime utctime localtime unix epoch ts t zeit uhrzeit heure hora время 时间',
  ticker:
    'ticker symbol tscode tic sym stockcode code stock instrument pair symbole simbolo тикер 股票代码 证券代码 代码 name',
  period: 'per interval timeframe',
  open: 'open openprice openingprice opening priceopen pxopen o first ouv ouverture eroffnung eroffnungskurs erster abertura apertura otwarcie acılıs откр открытие 开盘 开盘价 開盤價 始値 시가',
  high: 'high highprice pricehigh pxhigh h max highest plushaut haut hoch hochst hochstkurs tageshoch maxima maximo massimo hoog najwyzszy yuksek макс максимум 最高 最高价 最高價 高値 고가',
  low: 'low lowprice pricelow pxlow l min lowest plusbas bas tief tiefst tiefstkurs tagestief minima minimo laag najnizszy dusuk мин минимум 最低 最低价 最低價 安値 저가',
  close:
    'close closelast closeprice closingprice closing priceclose pxlast c cloture schluss schlusskurs fechamento cierre chiusura slot zamkniecie kapanıs закрытие 收盘 收盘价 收盤價 終値 종가 last lastprice price dernier zuletzt ultimo simdi цена',
  volume:
    'volume vol realvolume totalvolume pxvolume v sharestraded totaltradedquantity tottrdqty volumen volumi stuck stucke wolumen hac hacim объем 成交量 出来高 거래량',
  tickVolume: 'tickvol tickvolume',
  turnover: 'amount turnover 成交额 成交金额',
  adjOpen: 'adjopen adjustedopen openadj',
  adjHigh: 'adjhigh adjustedhigh highadj',
  adjLow: 'adjlow adjustedlow lowadj',
  adjClose: 'adjclose adjustedclose closeadj closeadjusted adjustedclosingprice adjcloseprice adjusted',
  adjVolume: 'adjvolume adjustedvolume volumeadj',
  dividend: 'dividend dividends dividendamount exdividend divcash',
  split: 'split splits stocksplits splitratio splitfactor splitcoefficient',
} as const;

export type Role = keyof typeof NAMES;

export interface Meaning {
  readonly role: Role;
  /** Lower is a surer name for the role. */
  readonly rank: number;
}

function plain(name: string): string {
  return columnKey(name.normalize('NFD').replace(/\p{M}/gu, '').normalize('NFC'));
}

const MEANINGS = new Map<string, Meaning>(
  Object.entries(NAMES).flatMap(([role, names]) =>
    names.split(' ').map((name, rank) => [plain(name), { role: role as Role, rank }] as const),
  ),
);

/** A currency, a zone or a count of shares. Any other note, such as "(000s)" or "(adj)", changes the meaning. */
const UNIT =
  /\s*[([](?!ADJ|(?:MM|MN|MIL|MLN|MIO|BN|BLN|THS)[)\]])([A-Z]{2,3}|\p{Sc}|[Ss]hares|元|股|手)[)\]]$/u;

/** Sees through `<OPEN>`, `1. open` and `Close (USD)`. */
export function meaningOf(name: string): Meaning | undefined {
  // Polygon and Alpaca tell the ticker from the time by case.
  if (name === 'T' || name === 'S') return { role: 'ticker', rank: 0 };
  if (name.includes('%')) return undefined;
  const bare = name.replace(/^\d+[a-z]?\. /, '');
  return MEANINGS.get(plain(bare)) ?? MEANINGS.get(plain(bare.replace(UNIT, '')));
}

export function isPrice(role: Role | undefined): boolean {
  return role !== undefined && /^(adj)?(open|high|low|close)$/i.test(role);
}
