/** By the provider's own log: no window holds more requests than its quota, refused ones included. */
export function auditQuotas(requests, quotas, windowMs) {
  return Object.entries(quotas).flatMap(([provider, limit]) => {
    const times = requests.filter((each) => each.provider === provider).map(({ at }) => at);
    const over = times.find((at, position) => at - times[position - limit] < windowMs);
    return over
      ? [`${provider} was sent more than ${limit} requests in the window to ${new Date(over).toISOString()}`]
      : [];
  });
}
