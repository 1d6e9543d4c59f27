const toBase64Url = (bytes: Uint8Array): string =>
  btoa(String.fromCharCode(...bytes))
    .replaceAll('+', '-')
    .replaceAll('/', '_')

/** An unguessable text. `bytes` is a multiple of three, so that it needs no padding. */
export const randomId = (bytes = 15): string =>
  toBase64Url(crypto.getRandomValues(new Uint8Array(bytes)))

/** A session's public id is the hash of its secret token, so the token is stored nowhere. */
export async function clientIdOf(token: string): Promise<string> {
  const hash = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(token))
  return toBase64Url(new Uint8Array(hash, 0, 15))
}
