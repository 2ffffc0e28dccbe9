import { useEffect } from 'preact/hooks';

export function useWindowEvent<Fired extends Event>(type: string, listener: (event: Fired) => void): void {
  useEffect(() => {
    const controller = new AbortController();
    addEventListener(type, (event) => listener(event as Fired), { signal: controller.signal });
    return () => controller.abort();
  }, [type, listener]);
}
