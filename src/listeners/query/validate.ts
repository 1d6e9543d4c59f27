import { checkOptionNames } from '../../protocol/options'

type Fields = Record<string, Record<string, unknown> | undefined>

export function validateOptions(options: object): void {
  checkOptionNames('createLiveQueries', options, ['api', 'socket', 'id', 'reducerPath'])
  const { api, socket, id, reducerPath } = options as Fields
  const refuse = (problem: string): never => {
    throw new TypeError(`createLiveQueries: ${problem}`)
  }
  if (!api?.enhanceEndpoints) refuse('api must be the result of createApi')
  if (!socket?.join) refuse('socket must be the result of createSocket')
  for (const [name, value] of Object.entries({ id, reducerPath })) {
    if (value !== undefined && typeof value !== 'string') refuse(`${name} must be a string`)
  }
}

export function validateRule(endpoint: string, options: object): void {
  const of = `Live query "${endpoint}"`
  checkOptionNames(of, options, ['room', 'actionCreator', 'update'])
  const { room, actionCreator, update } = options as Fields
  const creators = [actionCreator].flat()
  if (!creators.length || creators.some((each) => typeof each?.type !== 'string')) {
    throw new TypeError(`${of}: actionCreator must be an action creator, or an array of them`)
  }
  for (const [name, value] of Object.entries({ room, update })) {
    if (value !== undefined && typeof value !== 'function')
      throw new TypeError(`${of}: ${name} must be a function`)
  }
}
