import { type ChildProcess, fork } from 'node:child_process'
import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { ownRedis } from '../redis/setup'
import { proxyTo, until } from '../server/setup'
import { startPostgres } from '../support/postgresServer'
import { connectWriter, KEY } from './syncWriters'

/** Two server processes, `0` and `1`, with a Redis and a PostgreSQL of their own. */
export async function deploy() {
  const postgres = await startPostgres()
  onTestFinished(postgres.close)
  await postgres.query('CREATE TABLE closed (key text)')
  const { redis } = await ownRedis()
  const nodes: { child: ChildProcess; exited: Promise<unknown>; port?: number }[] = []
  const proxies = []
  /** What the nodes' `onError` has heard. */
  const errors = []
  let isDown = true

  /** With no node alive, there is no port to pass a connection to. */
  function route() {
    if (isDown !== nodes.every(({ port }) => !port)) {
      isDown = !isDown
      for (const proxy of proxies) proxy.refusing = isDown
    }
  }

  async function start(index: number) {
    const child = fork(new URL('syncNode.ts', import.meta.url), [redis.url, postgres.url], {
      execArgv: ['--import', 'tsx'],
    })
    const exited = once(child, 'exit').then(() => {
      nodes[index].port = undefined
      route()
    })
    nodes[index] = { child, exited }
    await new Promise<void>((resolve, reject) => {
      child.on('message', ({ port, ...message }: { port?: number }) => {
        if (message.error) errors.push(message)
        if (port) resolve(void (nodes[index].port = port))
      })
      void exited.then(() => reject(new Error(`Node ${index} did not start`)))
    })
    route()
  }

  function kill(index: number) {
    nodes[index].child.kill('SIGKILL')
    return nodes[index].exited
  }

  onTestFinished(async () => void (await Promise.all(nodes.map((_, index) => kill(index)))))
  await Promise.all([0, 1].map(start))

  return {
    postgres,
    redis,
    errors,
    start,
    kill,
    /** Has a node SIGKILL itself at that moment. `died` settles once it has. */
    async arm(index: number, moment: 'before a save' | 'after a save') {
      const { child, exited } = nodes[index]
      let isArmed = false
      child.on('message', ({ armed }: { armed?: boolean }) => (isArmed ||= !!armed)).send(moment)
      await until(() => isArmed || child.signalCode)
      return { died: exited }
    },
    /** Writers that connect to each node in turn, or to the other while that one is down. */
    connect: (letters: string) =>
      Promise.all(
        [...letters].map(async (letter, index) => {
          const home = index % 2
          const proxy = await proxyTo(() => nodes[home].port ?? nodes[1 - home].port)
          proxies.push(proxy)
          return { ...(await connectWriter(proxy.url, letter)), proxy }
        }),
      ),
    /** The state in the row, read past the library. */
    async stored() {
      const [row] = await postgres.query('SELECT text FROM reflex_documents WHERE key = $1', KEY)
      return JSON.parse(row.text).state
    },
  }
}
