import type { SandboxAccount } from './account.js';

/** Every command starts a sandbox of its own, so the history has fixed dates and is the same in all. */
export function seedDemoAccount(account: SandboxAccount): void {
  account.at('2025-09-02T14:00:00Z', () => {
    account.deposit('150000');
    const apple = account.place({ symbol: 'AAPL', qty: '40' });
    account.fill(apple, { qty: '15' });
    account.fill(apple);
    account.fill(account.place({ symbol: 'MSFT', qty: '12.5' }));
  });
  account.at('2025-09-16T15:30:00Z', () => {
    account.fill(account.place({ symbol: 'NVDA', qty: '20', side: 'sell' }));
    account.fill(account.place({ symbol: 'BTC/USD', qty: '0.031415926' }), { price: '98250.5' });
    account.fill(account.place({ symbol: 'AAPL491217C00300000', qty: '2' }), { price: '7.35' });
    account.cancel(account.place({ symbol: 'MSFT', qty: '5', limitPrice: '10' }));
  });
  account.at('2025-10-01T13:45:00Z', () => {
    account.post({ type: 'DIV', symbol: 'AAPL', amount: '10.4' });
    account.post({ type: 'FEE', amount: '-0.03' });
    account.place({ symbol: 'AAPL', qty: '10', limitPrice: '20', takeProfit: '30', stopLoss: '15' });
  });
}
