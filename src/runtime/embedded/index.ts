export { defaultHome } from './home.js';
export { type Lease, leaseServices, runningServices } from './lease.js';
export type { Endpoints, Notify, ServiceName } from './protocol.js';
