import { render } from 'preact';
import { Shell } from './shell.js';
import { startTheme } from './theme.js';

startTheme();
render(<Shell />, document.body);
