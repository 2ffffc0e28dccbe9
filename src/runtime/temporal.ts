import { Client, Connection } from '@temporalio/client';
import { messageOf } from '../base/errors.js';
import type { TemporalSettings } from './temporal-settings.js';

export async function connectTemporal(
  settings: TemporalSettings,
  address: string | undefined,
): Promise<Client> {
  if (!address) throw new Error('Temporal is not running. Start it with: barkeep up');
  const { namespace, apiKey, tls } = settings;
  const connection = Connection.lazy({ address, apiKey, tls, connectTimeout: '3 seconds' });
  try {
    await connection.ensureConnected();
    await connection.workflowService.describeNamespace({ namespace });
    return new Client({ connection, namespace });
  } catch (error) {
    await connection.close();
    throw new Error(
      `Cannot use the namespace "${namespace}" of Temporal at ${address}: ${messageOf(error)}. ` +
        'Check TEMPORAL_ADDRESS and TEMPORAL_NAMESPACE, or unset them to have Barkeep run its own.',
    );
  }
}
