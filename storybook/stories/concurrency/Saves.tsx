import { useRef } from 'react'
import { useDispatch } from 'react-redux'
import type { Run, RunLog } from '../../kit/runLog'
import { Legend, Timeline } from '../../kit/Timeline'
import { Panel } from '../../kit/widgets'
import { edited, POLICIES } from './store'

const FILES = ['a.txt', 'b.txt']
const NEW_RUN = {
  every: 'starts beside the others',
  latest: 'cancels the earlier one',
  leading: 'is dropped',
  queue: 'waits its turn',
}

const versionOf = ({ value }: Run) =>
  `v${(value as ReturnType<typeof edited>).payload.version}`

export function Saves({ log }: { log: RunLog }) {
  const dispatch = useDispatch()
  const versions = useRef<Record<string, number>>({})
  function edit(file: string) {
    const version = (versions.current[file] =
      (versions.current[file] ?? 0) + 1)
    dispatch(edited({ file, version }))
  }

  return (
    <>
      <Panel title="Edits">
        <div className="row">
          {FILES.map((file) => (
            <button
              key={file}
              className="primary"
              onClick={() => edit(file)}
            >
              Edit {file}
            </button>
          ))}
        </div>
        <Legend />
      </Panel>
      <div className="columns">
        {POLICIES.map((policy) => (
          <Panel key={policy} title={policy}>
            <p>A new run {NEW_RUN[policy]}.</p>
            <Timeline
              log={log}
              lanes={FILES}
              laneOf={(run) => run.name === policy && run.key}
              labelOf={versionOf}
              span={5000}
            />
          </Panel>
        ))}
      </div>
    </>
  )
}
