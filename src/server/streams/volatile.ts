/** An action that may be dropped. It travels between nodes as a notice, so no stream stores it. */
export interface Volatile {
  readonly action: string
  readonly frame: string
  readonly except: readonly string[]
}

// The shape of a session's notices, among which a node of an earlier release ignores it.
type Notice = [from: '', kind: 'volatile', except: readonly string[], action: string]

export const volatileNotice = (action: string, except: readonly string[]): string =>
  JSON.stringify(['', 'volatile', except, action] satisfies Notice)

export function readVolatile(stream: string, notice: string): Volatile | undefined {
  if (!notice.startsWith('["","volatile",')) return undefined
  const [, , except, action] = JSON.parse(notice) as Notice
  return { action, frame: `["volatile",${action},${JSON.stringify(stream)}]`, except }
}
