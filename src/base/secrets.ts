export function maskPassword(url: string): string {
  return url.replace(/^(\w+:\/\/[^:/]*):.*@/, '$1:***@').replace(/([?&]\w*password=)[^&]*/gi, '$1***');
}
