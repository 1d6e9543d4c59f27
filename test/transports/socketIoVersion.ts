import { createRequire } from 'node:module'

const { version } = createRequire(import.meta.url)('socket.io-client/package.json')

/** Whether socket.io-client is this 4.x release or a later one. CI also runs the oldest. */
export const hasClient = (minor: number) => Number(version.split('.')[1]) >= minor
