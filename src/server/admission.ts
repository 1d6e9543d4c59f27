import { FORBIDDEN_ORIGIN, UNAUTHORIZED, UNAVAILABLE } from '../protocol/closeCodes'
import type { Host } from './host'
import type { Handshake, ServerOptions } from './types'

export interface Refusal {
  code: number
  reason: string
}

export type Admission = { user: unknown } | Refusal

const parseUrl = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined)

/** An origin as a browser writes it. `URL` gives none for a scheme such as `capacitor:`. */
function normalize(origin: string): string | undefined {
  const url = parseUrl(origin)
  return url?.host ? `${url.protocol}//${url.host}` : undefined
}

export function checkOrigins({ origins }: ServerOptions): void {
  const isValid = (origin: unknown): boolean =>
    origin === '*' || origin === 'null' || (typeof origin === 'string' && !!normalize(origin))
  if (origins === undefined || typeof origins === 'function') return
  if (Array.isArray(origins) && origins.every(isValid)) return
  throw new TypeError(
    "createServer: origins must be a function, or a list such as ['https://example.com']",
  )
}

function isAllowed({ options: { origins = [] } }: Host, origin: string, host = ''): boolean {
  const hostname = parseUrl(origin)?.hostname
  if (hostname && hostname === parseUrl(`http://${host}`)?.hostname) return true
  // Only `true` counts, because the promise of an async function would let everyone in.
  if (typeof origins === 'function') return origins(origin) === true
  return origins.some((each) => each === '*' || (normalize(each) ?? each) === origin)
}

/** Checks the page's origin, and then asks `authenticate`. It never rejects. */
export async function admit(host: Host, handshake: Handshake): Promise<Admission> {
  const { origin, host: address } = handshake.request.headers
  const forbidden = {
    code: FORBIDDEN_ORIGIN,
    reason: `The server's origins option does not list ${origin}`,
  }
  try {
    if (origin !== undefined && !isAllowed(host, origin, address)) {
      host.report(new Error(forbidden.reason), { raisedBy: 'client' })
      return forbidden
    }
  } catch (error) {
    host.report(error, { raisedBy: 'origins' })
    return forbidden
  }
  try {
    const user = await host.options.authenticate?.(handshake)
    if (user !== false) return { user: user ?? undefined }
  } catch (error) {
    const { code, message } = host.failureOf(error, { raisedBy: 'authenticate' })
    if (code === 'unavailable') return { code: UNAVAILABLE, reason: message }
    if (code !== 'internal') return { code: UNAUTHORIZED, reason: message }
  }
  return { code: UNAUTHORIZED, reason: 'Authentication failed' }
}
