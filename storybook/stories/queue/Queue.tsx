import { useDispatch, useSelector } from 'react-redux'
import { useConnection, useSocket } from 'rtk-reflex/react'
import type { MockSocketServer } from 'rtk-reflex/testing'
import { Badge, Log, OutageSwitch, Panel } from '../../kit/widgets'
import { MAX_QUEUED, socket, type State, written } from './store'

export function Queue({ server }: { server: MockSocketServer }) {
  useSocket(socket)
  const { status, queued } = useConnection(socket)
  const notes = useSelector((state: State) => state.notes)
  const dispatch = useDispatch()
  const lines = notes.map((fate, index) => (
    <>
      Note {index + 1} <span data-fate={fate}>{fate}</span>
    </>
  ))

  return (
    <>
      <Panel title="The app">
        <div className="row">
          <button
            className="primary"
            onClick={() => dispatch(written(notes.length))}
          >
            Write a note
          </button>
          <OutageSwitch server={server} />
          <Badge label="Status" status={status} />
        </div>
      </Panel>
      <Panel title="The queue">
        <progress aria-hidden value={queued} max={MAX_QUEUED} />
        <output aria-label="Queued">
          {queued} of {MAX_QUEUED} places taken
        </output>
      </Panel>
      <Panel title="Notes, newest first">
        <Log lines={lines} empty="None yet" />
      </Panel>
    </>
  )
}
