// Many clients hold one board, and some of them edit it. The same for every library.
import { listen, openMany } from '../../harness/network.js'
import { range, timed } from '../../harness/tools.js'
import { createBoard, digestAfter, digestOf, idOf } from './board.js'

export const serverOf = (serve) => async (size) => {
  const { http, read, close } = await serve(createBoard(size.entities), size)
  const sockets = []
  http.on('connection', (socket) => sockets.push(socket))
  return {
    port: await listen(http),
    used() {
      const { user, system } = process.cpuUsage()
      const bytes = sockets.reduce((sum, each) => sum + each.bytesRead + each.bytesWritten, 0)
      return { cpu: user + system, bytes }
    },
    digest: async () => digestOf(await read()),
    async close() {
      await close()
      http.close()
    },
  }
}

export const clientsOf = (connect) => async (size, port) => {
  const slice = createBoard(size.entities)
  const all = range(size.clients).map((index) => connect(slice, port, index, size))
  const unopened = [...all]
  const close = await openMany(all.length, () => unopened.shift())
  let made = 0
  function vote({ edit }) {
    const [id, votes] = [idOf(made % size.entities), Math.floor(made++ / size.entities) + 1]
    return edit(slice.actions.reached({ id, votes }))
  }
  const allHaveAll = () => Promise.all(all.map(({ until }) => until(({ votes }) => votes === made)))

  /** Each editor repeats the step for `ms`, at least once. A fixed count would suit only one library. */
  async function repeat(editors, ms, step) {
    const [before, end] = [made, performance.now() + ms]
    async function keepOn(editor) {
      do await step(editor)
      while (performance.now() < end)
    }
    const time = await timed(() => Promise.all(all.slice(0, editors).map(keepOn)).then(allHaveAll))
    return { time, edits: made - before }
  }
  return {
    together: () => repeat(size.editing, size.ms, vote),
    alone: () => repeat(1, size.ms / 4, (editor) => vote(editor).then(allHaveAll)),
    digests: () => [digestAfter(made, size.entities), ...all.map(({ read }) => digestOf(read()))],
    close,
  }
}

export const expected = () => ({ allHoldEveryVote: true })

export async function sample({ server, client }, { clients }) {
  const start = await server.used()
  const together = await client.together()
  const middle = await server.used()
  const alone = await client.alone()
  const end = await server.used()
  const digests = new Set([await server.digest(), ...(await client.digests())])
  return {
    time: together.time / together.edits,
    cpu: (middle.cpu - start.cpu) / together.edits,
    single: alone.time / alone.edits,
    bytes: (end.bytes - middle.bytes) / (alone.edits * clients),
    result: { allHoldEveryVote: digests.size === 1 },
  }
}
