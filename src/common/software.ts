import manifest from '../../package.json' with { type: 'json' };

/** The product token of User-Agent headers and field logs. */
export const SOFTWARE = `talkburst/${manifest.version}`;
