import { useDispatch, useSelector } from 'react-redux'
import type { RunLog } from '../../kit/runLog'
import { Legend, Timeline } from '../../kit/Timeline'
import { Panel, Switch } from '../../kit/widgets'
import { followed, type State, unfollowed } from './slice'

const SENSORS = ['Attic', 'Cellar', 'Garden']

export function Sensors({ log }: { log: RunLog }) {
  const following = useSelector((state: State) => state.following)
  const readings = useSelector((state: State) => state.readings)
  const dispatch = useDispatch()

  return (
    <>
      <Panel title="The state">
        <div className="row">
          {SENSORS.map((sensor) => (
            <Switch
              key={sensor}
              checked={following.includes(sensor)}
              onChange={(checked) =>
                dispatch(
                  checked ? followed(sensor) : unfollowed(sensor),
                )
              }
            >
              {sensor}
            </Switch>
          ))}
        </div>
        <code>following: {JSON.stringify(following, null, 1)}</code>
      </Panel>
      <Panel title="Runs">
        <Timeline
          log={log}
          lanes={SENSORS}
          laneOf={(run) => run.key}
          labelOf={(run) => run.name}
        />
        <Legend />
      </Panel>
      <Panel title="Readings taken">
        <dl className="tiles">
          {SENSORS.map((sensor) => (
            <div key={sensor}>
              <dt>{sensor}</dt>
              <dd>{readings[sensor] ?? 0}</dd>
            </div>
          ))}
        </dl>
      </Panel>
    </>
  )
}
