import type { SocketOptions } from '../options'

function listen(
  target: Partial<EventTarget> | undefined,
  type: string,
  run: () => void,
): () => void {
  target?.addEventListener?.(type, run)
  return () => target?.removeEventListener?.(type, run)
}

export const isHidden = (): boolean =>
  (globalThis as Partial<typeof globalThis>).document?.visibilityState === 'hidden'

/** Calls `notify` when the network returns or the app becomes visible. Returns the unsubscribe. */
export function watchSignals(signals: SocketOptions['signals'], notify: () => void): () => void {
  const { window, document } = globalThis as Partial<typeof globalThis>
  const stops = [
    signals?.online ? signals.online(notify) : listen(window ?? globalThis, 'online', notify),
    signals?.visible
      ? signals.visible(notify)
      : listen(document, 'visibilitychange', () => isHidden() || notify()),
  ]
  return () => stops.splice(0).forEach((stop) => stop?.())
}
