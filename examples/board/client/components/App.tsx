import { useSocket, useSynced } from 'rtk-reflex/react'
import { ConnectionBanner } from '../../../common/client/ConnectionBanner'
import { OutageSwitch } from '../../../common/client/OutageSwitch'
import { BOARD } from '../../contract'
import { boards, socket } from '../sync'
import { Columns } from './Columns'
import { Notices } from './Notices'
import { Visitors } from './Visitors'

export function App() {
  useSocket(socket)
  const { data, status, pending, error } = useSynced(boards, BOARD)
  const edits = `${pending} ${pending === 1 ? 'edit' : 'edits'}`

  return (
    <>
      <ConnectionBanner socket={socket} />
      <header className="top">
        <h1 className="brand">Reflex Board</h1>
        {data && (
          <p className={pending && status !== 'live' ? 'saved waiting' : 'saved'}>
            {pending === 0 ? 'All saved' : status === 'live' ? 'Saving…' : `${edits} waiting`}
          </p>
        )}
        <OutageSwitch />
        <Visitors />
      </header>
      <main>
        {data ? (
          <Columns board={data} />
        ) : (
          <p role="status" className="loading">
            {error ? `The board cannot be opened: ${error.message}` : 'Loading the board…'}
          </p>
        )}
      </main>
      <footer id="keys">
        Drag a card, or select it: <kbd>arrow keys</kbd> move, <kbd>Enter</kbd> renames,{' '}
        <kbd>Delete</kbd> removes.
      </footer>
      <Notices board={data} />
    </>
  )
}
