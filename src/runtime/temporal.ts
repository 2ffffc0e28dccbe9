import { Client, Connection, defaultGrpcRetryOptions, makeGrpcRetryInterceptor } from '@temporalio/client';
import { messageOf } from '../base/errors.js';
import type { TemporalSettings } from './temporal-settings.js';

type Interceptor = ReturnType<typeof makeGrpcRetryInterceptor>;
type NextCall = Parameters<Interceptor>[1];

const nothing = (): undefined => undefined;
const DROPPED_CALL: ReturnType<NextCall> = {
  start: nothing,
  startRead: nothing,
  sendMessage: nothing,
  sendMessageWithContext: nothing,
  halfClose: nothing,
  cancelWithStatus: nothing,
  getPeer: () => 'unknown',
  getAuthContext: () => null,
};

const sdkRetries = makeGrpcRetryInterceptor(defaultGrpcRetryOptions());

/** The SDK retries from a timer. If the connection has closed by then, it throws there and ends the process. */
export const retryWhileOpen: Interceptor = (options, nextCall) => {
  let tries = 0;
  return sdkRetries(options, (given) => {
    tries += 1;
    try {
      return nextCall(given);
    } catch (error) {
      if (tries === 1) throw error;
      return DROPPED_CALL;
    }
  });
};

export async function connectTemporal(
  settings: TemporalSettings,
  address: string | undefined,
): Promise<Client> {
  if (!address) throw new Error('Temporal is not running. Start it with: barkeep up');
  const { namespace, apiKey, tls } = settings;
  const connection = Connection.lazy({
    address,
    apiKey,
    tls,
    connectTimeout: '3 seconds',
    interceptors: [retryWhileOpen],
  });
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
