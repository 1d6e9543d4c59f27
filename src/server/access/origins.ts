import type { ServerOptions } from '../types'

type Origins = ServerOptions['origins']

const parseUrl = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined)

/** An origin as a browser writes it. `URL` gives none for a scheme such as `capacitor:`. */
function normalize(origin: string): string | undefined {
  const url = parseUrl(origin)
  return url?.host ? `${url.protocol}//${url.host}` : undefined
}

export function checkOrigins(origins: Origins): void {
  const isValid = (origin: unknown): boolean =>
    origin === '*' || origin === 'null' || (typeof origin === 'string' && !!normalize(origin))
  if (origins === undefined || typeof origins === 'function') return
  if (Array.isArray(origins) && origins.every(isValid)) return
  throw new TypeError(
    "createServer: origins must be a function, or a list such as ['https://example.com']",
  )
}

/** Whether a page may connect to the server that it knows as `host`. It throws what `origins` throws. */
export function isAllowedOrigin(origins: Origins = [], origin: string, host = ''): boolean {
  const hostname = parseUrl(origin)?.hostname
  if (hostname && hostname === parseUrl(`http://${host}`)?.hostname) return true
  // Only `true` counts, because the promise of an async function would let everyone in.
  if (typeof origins === 'function') return origins(origin) === true
  return origins.some((each) => each === '*' || (normalize(each) ?? each) === origin)
}
