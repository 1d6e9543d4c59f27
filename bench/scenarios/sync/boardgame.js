import { createRequire } from 'node:module'
import { KEY, watcher } from './board.js'

// Its entries are folders, which only `require` can load.
const require = createRequire(import.meta.url)

const gameOf = (slice) => ({
  name: 'board',
  setup: slice.getInitialState,
  turn: { activePlayers: require('boardgame.io/core').ActivePlayers.ALL },
  disableUndo: true,
  // Not `deltaState`: with it, clients drop the patches of moves that were made at once.
  moves: {
    reached: {
      move: ({ G }, action) => void slice.caseReducers.reached(G, action),
      // Else all but one of the moves that are made at once would be dropped.
      ignoreStaleStateID: true,
      // It has no acknowledgement. Without the local move, seeing one's edit is the confirmation.
      client: false,
    },
  },
})

export function serve(slice) {
  const { Server } = require('boardgame.io/server')
  const { app, db } = Server({ games: [gameOf(slice)], origins: [] })
  return {
    http: app.server,
    read: () => db.fetch(KEY, { state: true }).state.G,
    close: () => app._io.close(),
  }
}

export function connect(slice, port, index, { editing }) {
  const { SocketIO } = require('boardgame.io/multiplayer')
  const socketOpts = { transports: ['websocket'], forceNew: true }
  const client = require('boardgame.io/client').Client({
    game: gameOf(slice),
    multiplayer: SocketIO({ server: `127.0.0.1:${port}`, socketOpts }),
    matchID: KEY,
    numPlayers: editing,
    playerID: index < editing ? `${index}` : undefined,
    debug: false,
  })
  const read = () => client.store.getState()?.G
  const until = watcher(client.store.subscribe, read)
  return {
    read,
    until,
    open() {
      client.start()
      return until(() => true)
    },
    edit(action) {
      const { id, votes } = action.payload
      client.moves.reached(action)
      return until(({ entities }) => entities[id].votes >= votes)
    },
    close: () => client.stop(),
  }
}
