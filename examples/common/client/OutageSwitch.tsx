import { useDispatch, useSelector } from 'react-redux'
import { outageSet, selectOutage } from './outage'

export function OutageSwitch() {
  const dispatch = useDispatch()
  const isOn = useSelector(selectOutage)
  return (
    <label className="switch">
      <input
        type="checkbox"
        role="switch"
        checked={isOn}
        onChange={(event) => dispatch(outageSet(event.target.checked))}
      />
      Simulate outage
    </label>
  )
}
